#include "monitor/dispatch.h"

#include "monitor/files/files.h"
#include "monitor/files/listing.h"
#include "monitor/files/own_landlock.h"
#include "monitor/oddments.h"
#include "monitor/overheard.h"
#include "monitor/processes/dumpable.h"
#include "monitor/processes/ids.h"
#include "monitor/processes/processes.h"
#include "monitor/sockets/making.h"
#include "monitor/sockets/receiving.h"
#include "monitor/sockets/sending.h"
#include "monitor/sockets/sockets.h"
#include "monitor/violation.h"

#include <errno.h>

struct handler {
    long (*answer)(struct request *request);
    bool weighs_promises; /* it is also given calls that lack one, to excuse or to report in detail */
};

static const struct handler handlers[TOPIC_COUNT] = {
    [TOPIC_FSTAT] = {files_answer, false},
    [TOPIC_LIST] = {answer_listing, false},
    [TOPIC_TERMINAL] = {answer_terminal, true},
    [TOPIC_IDENTITY] = {answer_identity, true},
    [TOPIC_UMASK] = {answer_umask, false},
    [TOPIC_ATTACH] = {report_refusal, true},
    [TOPIC_SHARED_FDS] = {answer_shared_fds, false},
    [TOPIC_OWN_LANDLOCK] = {answer_own_landlock, false},
    [TOPIC_MARK] = {answer_own_landlock, false},
    [TOPIC_OWN_RULESET] = {answer_own_landlock, false},
    [TOPIC_DUMPABLE] = {answer_dumpable, false},
    [TOPIC_WAIT_ALL] = {answer_wait_all, false},
    [TOPIC_UNIX_SOCKET] = {answer_socket, true},
    [TOPIC_UNIX_DATAGRAMS] = {answer_socket, true},
    [TOPIC_NSS_SOCKET] = {answer_socket, true},
    [TOPIC_IP_SOCKET] = {answer_socket, true},
    [TOPIC_IP_DATAGRAMS] = {answer_socket, true},
    [TOPIC_UDP_LITE] = {answer_socket, true},
    [TOPIC_ROUTE_SOCKET] = {answer_socket, true},
    [TOPIC_NETLINK_SOCKET] = {answer_socket, true},
    [TOPIC_ODD_NET] = {answer_socket, true},
    [TOPIC_VSOCK] = {answer_socket, true},
    [TOPIC_CREDENTIALS] = {answer_credentials, false},
    [TOPIC_DATAGRAM_PAIR] = {answer_datagram_pair, false},
    [TOPIC_RECEIVE] = {answer_receive, false},
    [TOPIC_CONNECT] = {answer_connect, true},
    [TOPIC_CONNECT_IP] = {answer_connect, true},
    [TOPIC_BIND_IP] = {answer_bind, true},
    [TOPIC_BIND] = {answer_bind, true},
    [TOPIC_LISTEN] = {answer_listen, false},
    [TOPIC_PEER] = {answer_peer, false},
    [TOPIC_SEND] = {answer_send, false},
    [TOPIC_SIGNAL] = {answer_process, true},
    [TOPIC_STEER] = {answer_process, true},
    [TOPIC_PROCESS] = {answer_process, true},
    [TOPIC_QUEUE_NAME] = {answer_queue, false},
};

static long handle(struct request *request)
{
    const enum topic topic = request->demand->topic;
    const struct handler handler = topic_takes_path(topic) ? (struct handler){files_answer, true} : handlers[topic];

    if (request_missing(request) != 0 && !handler.weighs_promises)
        return report_unmet(request, NULL);
    return handler.answer != NULL ? handler.answer(request) : -ENOSYS;
}

long dispatch(struct request *request)
{
    long answer;

    if (!request->plan->tells_refusals)
        return handle(request);
    if (!request->may_block && overheard_answer(request, &answer))
        return answer;
    answer = handle(request);
    overheard_note(request, answer);
    return answer;
}
