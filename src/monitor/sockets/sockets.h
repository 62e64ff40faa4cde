/* Calls that give a socket an address. */
#pragma once

#include "monitor/request.h"

long answer_connect(struct request *request);
long answer_bind(struct request *request);
long answer_listen(struct request *request);
