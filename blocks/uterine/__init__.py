"""Finding uterine contractions in abdominal EMG."""
