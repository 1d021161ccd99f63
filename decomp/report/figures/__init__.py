"""What the page and the plots show of a plan, worked out once for both. Nothing here draws or prints."""
