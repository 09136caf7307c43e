"""The methods, for one gather at a time: arrays in and arrays out."""
