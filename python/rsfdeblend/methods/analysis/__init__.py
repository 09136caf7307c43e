"""What a combed gather says of its band, velocities, geometry and misfires."""
