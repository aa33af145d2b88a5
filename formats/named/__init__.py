"""Files of named arrays, such as MAT, NPZ and HDF5, which have no fixed layout."""
