"""The stages of `recipes/remove_ecg`. Each takes EMG that has been high-passed, and gives it with less ECG."""
