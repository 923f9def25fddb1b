"""Index files: ours and ropebwt3's."""
