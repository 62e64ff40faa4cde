/* Writing JSON to standard output. key is NULL in an array, and for the outermost value. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* bracket is '{' or '['. */
void json_open(const char *key, char bracket);
void json_close(void);

/* NULL gives null. A byte that is not UTF-8 becomes the four characters \xNN. */
void json_string(const char *key, const char *value);
void json_number(const char *key, uint64_t value);
void json_bool(const char *key, bool value);
