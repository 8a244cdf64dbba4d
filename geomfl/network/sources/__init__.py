"""Where roads and stations come from. Start at local_file.py or at download.py."""
