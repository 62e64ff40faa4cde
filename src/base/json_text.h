/* JSON strings. */
#pragma once

#include <stdio.h>

/* Writes the text with its quotes. A byte that is not UTF-8 becomes the four characters \xNN. */
void json_put_text(FILE *file, const char *text);
