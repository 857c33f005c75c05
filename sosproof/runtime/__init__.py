"""Files, worker processes and the validation of arguments."""
