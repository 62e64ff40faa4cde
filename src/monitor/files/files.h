/* Judging the calls that take a path. */
#pragma once

#include "monitor/request.h"

long files_answer(struct request *request);
