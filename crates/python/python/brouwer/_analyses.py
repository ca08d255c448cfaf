compare=methods=order=oscillation=problems=stability=None
