"""What the sources that cannot clean have in common: this computer cleans for them."""
