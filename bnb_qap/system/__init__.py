"""What the operating system allows this process. Nothing here knows of the QAP."""
