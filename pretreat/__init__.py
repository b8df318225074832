"""Industrial pretreatment monitoring and billing for sewer utilities."""
