"""Interprets the arithmetic part of MATLAB. It has no access to files, programs or Python."""
