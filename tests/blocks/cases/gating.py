CASES = [
    ("cap", {}),
    ("follow_fit", {}),
    ("follow_fit", {"p": 0, "p_scale": 2, "t": 1, "t_scale": 0.5}),
    *(("gate", {"fill": fill, "longest": "98 ms"}) for fill in ("zero", "previous", "next", "mean", "interpolate")),
    *(("gate", {"fill": fill, "longest": "20 ms", "level_over": "30 ms"}) for fill in ("previous", "interpolate")),
    ("threshold", {"factor": 1}),
]
