/* Learning which names a run connects to. */
#pragma once

#include "learn/record.h"
#include "monitor/sockets/message.h"

/*
 * Has the monitor's name server take a connect or a send that is meant for the host's, and answers the call. message
 * holds only the address for a connect. False if the call goes on as it is, and its queries stay unseen.
 */
bool observe_query(struct request *request, struct held_socket *held, struct message *message, enum address_use use);
/* Shows the name server's replies as coming from where the query went. */
void observe_reply(struct request *request, const struct held_socket *held);
bool observe_has_name(struct record *record, const struct endpoint *endpoint);
/* Notes a connect or a send by the names that led to its address. False if a rule for the address is needed. */
bool observe_named(struct record *record, const struct held_socket *held, const struct endpoint *endpoint,
                   enum address_use use);
