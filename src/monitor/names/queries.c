/*
 * No byte of a query is passed on. The monitor asks a question of its own, with an allowed name in lower case and one
 * of a few types, so nothing else in the message can carry a secret.
 *
 * The command's resolver adds the search domains itself. So a rule's name counts with one of them behind it too.
 */
#include "monitor/names/queries.h"

#include "monitor/names/directory.h"
#include "monitor/names/reactor.h"
#include "monitor/names/resolver.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_PENDING = 4096
};

struct pending {
    struct lookup lookup;
    struct asker *asker;
    struct dns_query query;
};

static size_t pending_count;
static struct dns_reply reply;

/* Takes the search domain of this index off the end of a name. */
static bool stem_of(const char *name, size_t index, struct host_name *stem)
{
    const size_t length = strlen(name), tail = strlen(resolver_domain(index)) + 1;

    return length > tail && name[length - tail] == '.' &&
           strcmp(name + length - tail + 1, resolver_domain(index)) == 0 && host_name_read(name, length - tail, stem);
}

static bool is_allowed(const struct plan *plan, const char *name)
{
    struct host_name stem;

    for (size_t i = 0; resolver_domain(i) != NULL; i++)
        if (stem_of(name, i, &stem) && host_is_named(&plan->policy->names, stem.text))
            return true;
    return host_is_named(&plan->policy->names, name);
}

bool name_may_be_greeted(const struct plan *plan, const char *name, const struct endpoint *endpoint)
{
    char whole[2 * sizeof(struct host_name)];
    struct host_name stem;

    if (host_allowed(&plan->policy->names, name, endpoint))
        return true;
    for (size_t i = 0; resolver_domain(i) != NULL; i++) {
        (void)snprintf(whole, sizeof whole, "%s.%s", name, resolver_domain(i));
        if (directory_leads(plan, whole, endpoint) ||
            (stem_of(name, i, &stem) && directory_leads(plan, stem.text, endpoint)))
            return true;
    }
    return false;
}

static void note_addresses(const struct plan *plan, const struct dns_query *query)
{
    struct host_name stem;

    if (plan->is_learning ? query->is_host_name : host_is_named(&plan->policy->names, query->name))
        directory_note(query->name, query, &reply);
    for (size_t i = 0; resolver_domain(i) != NULL; i++)
        if (stem_of(query->name, i, &stem) && host_is_named(&plan->policy->names, stem.text))
            directory_note(stem.text, query, &reply);
}

static void on_answer(struct lookup *lookup, const uint8_t *answer, size_t size)
{
    struct pending *pending = OWNER(lookup, struct pending, lookup);

    if (answer != NULL && dns_adopt_reply(&reply, &pending->query, answer, size))
        note_addresses(pending->asker->culprit.monitor->plan, &pending->query);
    else
        dns_start_reply(&reply, &pending->query, ns_r_servfail);
    pending->asker->deliver(pending->asker, &pending->query, &reply);
    pending_count--;
    free(pending);
}

static bool ask_servers(struct asker *asker, const struct dns_query *query)
{
    struct pending *pending = pending_count < MOST_PENDING ? malloc(sizeof *pending) : NULL;

    if (pending == NULL)
        return false;
    *pending = (struct pending){{on_answer}, asker, *query};
    pending_count++;
    resolver_ask(&pending->lookup, query->name, query->type);
    return true;
}

/* Among those left out is HTTPS, whose keys would let a client hide the server name. */
static bool is_usual_type(const struct dns_query *query)
{
    static const uint16_t types[] = {ns_t_a, ns_t_aaaa, ns_t_cname, ns_t_mx, ns_t_srv, ns_t_txt};

    for (size_t i = 0; i < COUNT(types); i++)
        if (query->type == types[i])
            return query->class == ns_c_in;
    return false;
}

/*
 * A resolver that is refused a name tries it again with each search domain, which is no news. Nor is a query for one of
 * this machine's names, which comes when /etc/hosts has it for only one IP version.
 */
static void tell_refusal(const struct asker *asker, const char *name)
{
    static char last[NS_MAXDNAME];
    const struct plan *plan = asker->culprit.monitor->plan;
    struct host_name stem;

    if (directory_is_own(plan, name))
        return;
    for (size_t i = 0; resolver_domain(i) != NULL; i++)
        if (stem_of(name, i, &stem) && (strcmp(stem.text, last) == 0 || directory_is_own(plan, stem.text)))
            return;
    memcpy(last, name, strlen(name) + 1);
    tell_refused_lookup(asker->culprit, name);
}

/* Makes the reply, unless that takes a server. */
static bool answer_locally(const struct asker *asker, const struct dns_query *query)
{
    const struct plan *plan = asker->culprit.monitor->plan;

    if (plan->is_learning)
        return false;
    if (!query->is_host_name || !is_allowed(plan, query->name)) {
        tell_refusal(asker, query->name);
        dns_start_reply(&reply, query, ns_r_nxdomain);
        return true;
    }
    dns_start_reply(&reply, query, ns_r_noerror);
    return !is_usual_type(query) ||
           ((query->type == ns_t_a || query->type == ns_t_aaaa) && directory_answer(plan, query, &reply));
}

void query_answer(struct asker *asker, const uint8_t *bytes, size_t size)
{
    struct dns_query query;

    if (!dns_read_query(bytes, size, &query)) {
        asker->deliver(asker, NULL, NULL);
        return;
    }
    resolver_refresh(asker->culprit.monitor->plan);
    if (!answer_locally(asker, &query)) {
        if (ask_servers(asker, &query))
            return;
        dns_start_reply(&reply, &query, ns_r_servfail);
    }
    asker->deliver(asker, &query, &reply);
}
