/* Reading a directory. */
#pragma once

#include "monitor/request.h"

long answer_listing(struct request *request);
