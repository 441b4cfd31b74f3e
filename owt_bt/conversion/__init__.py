"""`owt-bt today`: what to do now in a conversion that is under way."""
