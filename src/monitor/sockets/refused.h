/* Telling of an address that is refused. */
#pragma once

#include "monitor/sockets/address.h"
#include "monitor/tell.h"

struct traffic traffic_of(const struct held_socket *held, const struct endpoint *endpoint, enum address_use use,
                          enum endpoint_cure cure);
/* These give the error, negated. The second takes an address of any family, and knows no cure. */
int refuse_endpoint(struct request *request, struct traffic traffic, int error);
int refuse_address(struct request *request, const struct held_socket *held, const struct address *address,
                   enum address_use use, const char *reason, int error);

/* Whether an endpoint is beyond any private network. */
bool lies_outside(const struct endpoint *endpoint, enum address_use use);
/* For a call that no rule judges. A network namespace refuses by itself, so this only looks, to tell why. */
void note_private_refusal(struct request *request, enum address_use use);
