"""The C++ inner loops."""
