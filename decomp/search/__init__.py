"""Steps that build and improve plans. None of them proves anything, except the pooled LP."""
