/* --help, --version and --profiles. */
#pragma once

#include <stdbool.h>

void print_help(void);
void print_version(void);
bool print_profiles(void);
