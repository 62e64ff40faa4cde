/* Finding the file that a caller's path leads to, and holding on to it so that it cannot be swapped afterwards. */
#pragma once

#include "monitor/files/location.h"

void lookup(struct request *request, const struct target *target, struct location *location);

/* Reads the letters that a capability carries. False for any other descriptor. */
bool descriptor_letters(int fd, letter_set *letters);
