"""Register-level models, written from RM0090 and PM0214. One file a peripheral."""
