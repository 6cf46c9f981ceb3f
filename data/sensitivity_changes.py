from .settings.sensitivity_changes import in_words as in_words
