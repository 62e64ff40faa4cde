/* Judging the calls that take a path. */
#pragma once

#include "monitor/files/hearing.h"

long files_answer(struct request *request);
/* For a call that lacks promises. Gives 0 if it goes on as if it had them, and otherwise the answer. */
long files_weigh_promises(struct hearing *hearing);
/* Makes the call of a struct hearing that has been judged. Its type suits own_landlock_apply. */
long files_perform(void *argument);
