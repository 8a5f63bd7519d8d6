"""The csamodel command: read a file, call the library, print."""
