"""DTL: ECG criteria that cardiologists can read. Research software, not a medical device."""
