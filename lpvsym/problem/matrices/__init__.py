"""Every way to give a matrix: lists, MATLAB text, .mat files and CSV files."""
