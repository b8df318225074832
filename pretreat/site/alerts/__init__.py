"""Who is told about a finding, when, and in what words."""
