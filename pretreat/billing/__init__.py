"""Pure pricing: volumes, strengths and tariffs in, bill lines out."""
