"""Moving bodies from and to callers who may be slow, in bounded memory."""
