"""Tables, problem files and result files."""
