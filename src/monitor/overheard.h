/* Calls that come to the monitor only so that -v and --log can tell of them. Each gets the answer that it would have.
 */
#pragma once

#include "monitor/request.h"

/* Gives false for a call that the monitor would have heard in any case. */
bool overheard_answer(struct request *request, long *answer);
/* Tells of the refusals that a handler gives with no word of its own. */
void overheard_note(struct request *request, long answer);
