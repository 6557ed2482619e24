def hint_for(claim, finding, seed):  # type: ignore
    return None
