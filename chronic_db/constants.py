"""What every part agrees on."""

OLDEST = 110  # every table ends with this age, which stands for all older ones too
SEXES = ("male", "female")
