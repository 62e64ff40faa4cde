AM_CPPFLAGS = -D_GNU_SOURCE -DPKGDATADIR='"$(pkgdatadir)"' -I$(srcdir)/src -Igenerated $(NL_CFLAGS)
AM_CFLAGS = -std=gnu11 -Wall -Wextra $(HARDENING_CFLAGS)
if STRICT
STRICT_CFLAGS = -Werror -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wold-style-definition \
	-Wcast-qual -Wwrite-strings -Wformat=2 -Wundef -Wvla -Wpointer-arith -Wimplicit-fallthrough
endif

# The program

library_sources = $(base_sources) $(policy_sources) $(plan_sources) $(enforce_sources) $(monitor_sources) \
	$(learn_sources) $(cli_sources)
base_sources = \
	src/base/arena.c src/base/arena.h \
	src/base/capability.c src/base/capability.h \
	src/base/clock.h \
	src/base/error.c src/base/error.h \
	src/base/fd.c src/base/fd.h \
	src/base/kernel.h \
	src/base/path.c src/base/path.h \
	src/base/stack.c src/base/stack.h \
	src/base/text.c src/base/text.h
policy_sources = \
	src/policy/call_table.c \
	src/policy/calls.c src/policy/calls.h \
	src/policy/endpoint.c src/policy/endpoint.h \
	src/policy/letters.c src/policy/letters.h \
	src/policy/limit.c src/policy/limit.h \
	src/policy/policy.c src/policy/policy.h \
	src/policy/promise.c src/policy/promise.h \
	$(call_tables)
call_tables = \
	src/policy/calls/descriptors.def \
	src/policy/calls/files.def \
	src/policy/calls/ioctls.def \
	src/policy/calls/processes.def \
	src/policy/calls/sockets.def \
	src/policy/calls/system.def
plan_sources = \
	src/plan/command.c src/plan/command.h \
	src/plan/directories.c src/plan/directories.h \
	src/plan/elf.c src/plan/elf.h \
	src/plan/environment.c src/plan/environment.h \
	src/plan/gates.c src/plan/gates.h \
	src/plan/grants.c src/plan/grants.h \
	src/plan/handed.c src/plan/handed.h \
	src/plan/host.c src/plan/host.h \
	src/plan/layout.c src/plan/layout.h \
	src/plan/libraries.c src/plan/libraries.h \
	src/plan/loader_cache.c src/plan/loader_cache.h \
	src/plan/paths.c src/plan/paths.h \
	src/plan/pins.c src/plan/pins.h \
	src/plan/plan.c src/plan/plan.h \
	src/plan/script.c src/plan/script.h
enforce_sources = \
	src/enforce/affinity.c src/enforce/affinity.h \
	src/enforce/descriptors.c src/enforce/descriptors.h \
	src/enforce/exec.c src/enforce/exec.h \
	src/enforce/filter.c src/enforce/filter.h \
	src/enforce/filter_graph.h \
	src/enforce/landlock.c src/enforce/landlock.h \
	src/enforce/loopback.c src/enforce/loopback.h \
	src/enforce/mounts.c src/enforce/mounts.h \
	src/enforce/namespaces.c src/enforce/namespaces.h \
	src/enforce/privilege.c src/enforce/privilege.h \
	src/enforce/reopen.c src/enforce/reopen.h \
	src/enforce/rlimits.c src/enforce/rlimits.h \
	src/enforce/seccomp.c src/enforce/seccomp.h \
	src/enforce/tombstone.c src/enforce/tombstone.h \
	src/enforce/view.c src/enforce/view.h
monitor_sources = \
	src/monitor/dispatch.c src/monitor/dispatch.h \
	src/monitor/identity.c src/monitor/identity.h \
	src/monitor/loop.c src/monitor/loop.h \
	src/monitor/monitor.c src/monitor/monitor.h \
	src/monitor/oddments.c src/monitor/oddments.h \
	src/monitor/process.c src/monitor/process.h \
	src/monitor/processes.c src/monitor/processes.h \
	src/monitor/report.c src/monitor/report.h \
	src/monitor/request.c src/monitor/request.h \
	src/monitor/workers.c src/monitor/workers.h \
	src/monitor/files/excuses.c src/monitor/files/excuses.h \
	src/monitor/files/file_actions.c src/monitor/files/file_actions.h \
	src/monitor/files/files.c src/monitor/files/files.h \
	src/monitor/files/lookup.c src/monitor/files/lookup.h \
	src/monitor/files/opening.c src/monitor/files/opening.h \
	src/monitor/files/path_call.c src/monitor/files/path_call.h \
	src/monitor/files/standing.c src/monitor/files/standing.h \
	src/monitor/files/walk.c src/monitor/files/walk.h \
	src/monitor/sockets/abstract.c src/monitor/sockets/abstract.h \
	src/monitor/sockets/addresses.c src/monitor/sockets/addresses.h \
	src/monitor/sockets/message.c src/monitor/sockets/message.h \
	src/monitor/sockets/receiving.c src/monitor/sockets/receiving.h \
	src/monitor/sockets/sending.c src/monitor/sockets/sending.h \
	src/monitor/sockets/sockets.c src/monitor/sockets/sockets.h \
	src/monitor/supervision/relay.c src/monitor/supervision/relay.h \
	src/monitor/supervision/supervisor.c src/monitor/supervision/supervisor.h \
	src/monitor/supervision/waiter.c src/monitor/supervision/waiter.h
learn_sources = \
	src/learn/cursor.c src/learn/cursor.h \
	src/learn/fold.c src/learn/fold.h \
	src/learn/hoist.c src/learn/hoist.h \
	src/learn/learn.c src/learn/learn.h \
	src/learn/links.c \
	src/learn/observe.c src/learn/observe.h \
	src/learn/observe_paths.c \
	src/learn/observe_sockets.c \
	src/learn/record.c src/learn/record.h \
	src/learn/write.c src/learn/write.h
cli_sources = \
	src/cli/arguments.c src/cli/arguments.h \
	src/cli/check.c src/cli/check.h \
	src/cli/expand.c src/cli/expand.h \
	src/cli/explain.c src/cli/explain.h \
	src/cli/explain_json.c \
	src/cli/help.c src/cli/help.h \
	src/cli/json.c src/cli/json.h \
	src/cli/options.c src/cli/options.h \
	src/cli/profile.c src/cli/profile.h \
	src/cli/profile_search.c src/cli/profile_search.h

bin_PROGRAMS = sandbox-run
sandbox_run_SOURCES = src/main.c $(library_sources)
sandbox_run_CFLAGS = $(AM_CFLAGS) $(STRICT_CFLAGS) -ffunction-sections -fdata-sections
sandbox_run_LDFLAGS = -pthread -Wl,-z,relro,-z,now,-z,noexecstack,--gc-sections
sandbox_run_LDADD = $(NL_LIBS)
if STATIC_LINK
sandbox_run_SOURCES += src/enforce/libnl_static.c
sandbox_run_LDFLAGS += -static-pie \
	-Wl,--wrap=getaddrinfo,--wrap=getnameinfo,--wrap=getprotobyname,--wrap=getprotobynumber
else
sandbox_run_LDFLAGS += -pie
endif
if LAUNCH_ORDER
EXTRA_sandbox_run_DEPENDENCIES = generated/launch-order.ld
sandbox_run_LDFLAGS += -Wl,-T,generated/launch-order.ld $(PACKING_LDFLAGS)
endif

generated/launch-order.ld: src/generate/launch-order
	$(AM_V_GEN)$(MKDIR_P) generated && $(SHELL) $< >$@.new && mv $@.new $@

# The filter, which libseccomp compiles now so that no launch has to

BUILT_SOURCES = generated/call-numbers.h generated/filter-template.h
build_tool = $(AM_V_CC)$(MKDIR_P) generated && $(CC_FOR_BUILD) -std=gnu11 -Wall -Wextra $(STRICT_CFLAGS) \
	-D_GNU_SOURCE -I$(srcdir)/src -Igenerated $(SECCOMP_CFLAGS) -o $@ $(filter %.c,$^) $(SECCOMP_LIBS)

generated/list-calls: src/generate/list_calls.c
	$(build_tool)
generated/call-numbers.h: generated/list-calls
	$(AM_V_GEN)generated/list-calls $(host_cpu) >$@.new && mv $@.new $@
table_sources = src/policy/calls.c src/policy/call_table.c src/policy/calls.h src/policy/promise.h $(call_tables) \
	generated/call-numbers.h
generated/compile-filter: src/generate/compile_filter.c src/enforce/filter_graph.h $(table_sources)
	$(build_tool)
generated/filter-template.h: generated/compile-filter
	$(AM_V_GEN)generated/compile-filter >$@.new && mv $@.new $@
generated/describe-calls: src/generate/describe_calls.c $(table_sources)
	$(build_tool)
generated/sandbox-run-calls.7: generated/describe-calls
	$(AM_V_GEN)generated/describe-calls >$@.new && mv $@.new $@

CLEANFILES = $(BUILT_SOURCES) generated/list-calls generated/compile-filter generated/describe-calls \
	generated/launch-order.ld $(man_MANS)
EXTRA_DIST = src/generate

# What is installed beside it

dist_man_MANS = man/sandbox-run.1 man/sandbox-run-profile.5
man_MANS = generated/sandbox-run-calls.7
nobase_dist_doc_DATA = README.md docs/architecture.md docs/ci.md docs/performance.md docs/recipes.md \
	docs/security.md docs/systemd.md \
	data/systemd/notes-activated.service data/systemd/notes-activated.socket \
	data/systemd/notes-backup.service data/systemd/notes-hardened.service data/systemd/notes.service \
	data/systemd/notesd docs/examples/count_lines.c
profiledir = $(pkgdatadir)/profiles
dist_profile_DATA = data/profiles/ci.profile data/profiles/filter.profile data/profiles/readonly.profile \
	data/profiles/toolchain.profile
apparmordir = $(pkgdatadir)/apparmor
dist_apparmor_DATA = data/apparmor/sandbox-run

bashcompletiondir = $(datadir)/bash-completion/completions
bashcompletion_DATA = generated/sandbox-run
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = completions/_sandbox-run
fishcompletiondir = $(datadir)/fish/vendor_completions.d
dist_fishcompletion_DATA = completions/sandbox-run.fish

generated/sandbox-run: completions/sandbox-run.bash
	$(AM_V_GEN)$(MKDIR_P) generated && cat $< >$@
CLEANFILES += generated/sandbox-run
EXTRA_DIST += bootstrap completions/sandbox-run.bash

# Tests

check_PROGRAMS = tests/probe tests/probe-dynamic
probe_sources = tests/probe-source/probe.c tests/probe-source/probe.h tests/probe-source/steps.c
tests_probe_SOURCES = $(probe_sources)
tests_probe_LDFLAGS = -pthread -static
tests_probe_dynamic_SOURCES = $(probe_sources)
tests_probe_dynamic_LDFLAGS = -pthread

blackbox_tests = \
	tests/blackbox/test_faults.py \
	tests/blackbox/test_learn.py \
	tests/blackbox/test_launch.py \
	tests/blackbox/test_promises.py \
	tests/blackbox/test_programs.py \
	tests/blackbox/test_veil.py \
	tests/blackbox/test_veil_model.py \
	tests/blackbox/test_capmode.py \
	tests/blackbox/test_network.py \
	tests/blackbox/test_jobs.py \
	tests/blackbox/test_profiles.py \
	tests/blackbox/test_guards.py \
	tests/blackbox/test_completions.py \
	tests/blackbox/test_docs.py
TESTS = $(blackbox_tests)
TEST_EXTENSIONS = .py
PY_LOG_COMPILER = $(PYTHON) -B $(srcdir)/tests/blackbox/run.py
AM_TESTS_ENVIRONMENT = export SANDBOX_RUN_BUILD=$(abs_builddir);
EXTRA_DIST += $(blackbox_tests) tests/blackbox/harness.py tests/blackbox/name_server.py tests/blackbox/nginx.conf \
	tests/blackbox/run.py tests/fuzz/corpus tests/fuzz/main.c tests/guests

parser_sources = $(base_sources) $(policy_sources) $(plan_sources) src/cli/arguments.c src/cli/expand.c \
	src/cli/options.c src/cli/profile.c src/cli/profile_search.c tests/fuzz/targets.c tests/fuzz/targets.h
sanitizers = -fsanitize=address,undefined -fno-sanitize-recover=all

if HAVE_CHECK
check_PROGRAMS += tests/unit-tests
TESTS += tests/unit-tests
endif
tests_unit_tests_SOURCES = $(parser_sources) src/enforce/filter.c tests/unit/corpus.c tests/unit/filter.c \
	tests/unit/main.c tests/unit/paths.c tests/unit/suites.h tests/unit/table.c tests/unit/values.c
tests_unit_tests_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'
tests_unit_tests_CFLAGS = $(AM_CFLAGS) $(CHECK_CFLAGS) $(SECCOMP_CFLAGS)
tests_unit_tests_LDADD = $(CHECK_LIBS) $(SECCOMP_LIBS)
if SANITIZERS
tests_unit_tests_CFLAGS += $(sanitizers)
endif

probes: $(BUILT_SOURCES)
	$(MAKE) $(AM_MAKEFLAGS) tests/probe tests/probe-dynamic

check-kernels check-systemd check-aarch64: all probes
	$(srcdir)/tests/guests/$@ $(abs_builddir) $(GUEST_TESTS)

# Fuzzing, with clang. A finding lands in fuzz/, and belongs in tests/fuzz/corpus once it is fixed.

FUZZ_SECONDS = 600
fuzz_runs = fuzz-elf fuzz-script fuzz-loader-cache fuzz-profile fuzz-options

tests/fuzzer: $(parser_sources) tests/fuzz/main.c generated/call-numbers.h
	$(AM_V_CC)$(MKDIR_P) tests && clang -g -O1 -fsanitize=fuzzer $(sanitizers) -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION \
		$(AM_CPPFLAGS) -o $@ $(filter %.c,$^)
CLEANFILES += tests/fuzzer

fuzz: $(fuzz_runs)
$(fuzz_runs): fuzz-%: tests/fuzzer
	$(MKDIR_P) fuzz/$*
	FUZZ_TARGET=$* tests/fuzzer -max_total_time=$(FUZZ_SECONDS) -timeout=10 -artifact_prefix=fuzz/$*- fuzz/$* \
		$(srcdir)/tests/fuzz/corpus/$*

# Benchmarks

EXTRA_PROGRAMS = bench/floor bench/stopwatch
bench_floor_LDFLAGS = -static
CLEANFILES += $(EXTRA_PROGRAMS)
EXTRA_DIST += bench/run.py

bench: all bench/floor bench/stopwatch
	$(PYTHON) -B $(srcdir)/bench/run.py . $(BENCH)

.PHONY: bench check-aarch64 check-kernels check-systemd fuzz $(fuzz_runs) probes
