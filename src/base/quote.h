/* Words that the user may paste into a shell. */
#pragma once

#include <stdio.h>

#define LETTERS_AND_DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

void put_quoted(FILE *file, const char *word);
/* The same in the arena, or NULL after fail(). Takes NULL too. */
const char *quoted(const char *word);
