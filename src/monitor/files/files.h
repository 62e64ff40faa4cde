/* Judging the calls that take a path. */
#pragma once

#include "monitor/request.h"

long files_answer(struct request *request);
/* Makes the call of a struct hearing that has been judged. Its type suits own_landlock_apply. */
long files_perform(void *argument);
