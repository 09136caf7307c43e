"""Where the tasks of a run are done: on threads, in processes, or on a cluster."""
