"""The use cases, one module for each job. Commands and pages both call these."""
