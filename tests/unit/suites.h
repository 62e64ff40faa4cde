#pragma once

#include <check.h>
#undef fail /* Check's is obsolete, and the name is ours too */

TCase *table_cases(void);
TCase *filter_cases(void);
TCase *value_cases(void);
TCase *path_cases(void);
TCase *corpus_cases(void);
