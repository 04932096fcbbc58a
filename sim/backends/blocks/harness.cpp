// Sources and sinks around a Verilated AXI4-Stream block. It sees only the ports, and checks every beat.
// bench.py defines INPUTS(X), OUTPUTS(X) and HAS_CONTROL above this text.
#include <algorithm>
#include <cstdint>
#include <cstring>
#include <deque>
#include <random>
#include <string>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

double sc_time_stamp() { return 0; }

namespace {

// The low 32 bits of a port, or nothing where the block has no such port.
struct Pin {
    void* bytes = nullptr;
    size_t size = 0;

    void set(uint32_t value) const {
        if (bytes) std::memcpy(bytes, &value, size);
    }
    uint32_t get() const {
        uint32_t value = 0;
        if (bytes) std::memcpy(&value, bytes, size);
        return value;
    }
};

template <typename Port>
Pin pin(Port& port) { return {&port, std::min<size_t>(sizeof port, 4)}; }

// The columns of `Passages` in bench.py, of which `Frames` are the first five.
struct Frame { int64_t id, time, src, dst, beats, entered, left; };
constexpr int64_t DROPPED = -1, PATIENCE = 100000;

struct Input {
    Pin valid, ready, data, last, dest;
    std::deque<Frame> backlog;
    int64_t beats_sent = 0;
    bool offering = false, dropping = false;
};

struct Output {
    Pin valid, ready, data, last, id;
    int64_t open_frame_src = -1;
};

struct Pair {
    std::deque<Frame> under_way;
    int64_t beats_out = 0, inside = 0, peak = 0, delivered = 0;
};

// The fields of `Wiring` in bench.py.
struct Wiring {
    int64_t data_mask, id_shift, whole_frames, rest, period;
    const int64_t* dest_of_output;
};

struct Bench {
    VerilatedContext context;
    Vtop top{(context.threads(1), &context), ""};
    Wiring wiring;
    std::vector<Input> inputs;
    std::vector<Output> outputs;
    std::vector<Pair> pairs;
    std::vector<Frame> finished;
    std::mt19937_64 random;
    std::string fault;
    double valid_chance = 1, ready_chance = 1;
    int64_t cycle = 0, unfinished = 0, under_way = 0, last_beat_at = 0, stuck_for = 0;

    bool happens(double chance) { return chance >= 1 || std::uniform_real_distribution<>()(random) < chance; }
    Pair& pair(int64_t src, int64_t dst) { return pairs[src * outputs.size() + dst]; }
    uint32_t data_of(const Frame& frame, int64_t beat) {
        return (frame.id * 0x9E3779B1 + beat * 0x85EBCA6B + frame.src) & wiring.data_mask;
    }
    void fail(const char* what, size_t dst) {
        if (fault.empty()) fault = "in cycle " + std::to_string(cycle) + ", output " + std::to_string(dst) + " " + what;
    }

    void tick() {
        top.clk = 0, top.eval();
        top.clk = 1, top.eval();
    }

    // Returns whether a beat is taken. Every tready and tvalid of the block comes from a register, so is known by now.
    bool offer(Input& input) {
        const bool is_due = !input.backlog.empty() && input.backlog.front().time <= cycle;
        if (!input.offering && is_due && happens(valid_chance)) {
            input.offering = true;
            under_way += input.beats_sent == 0;
        }
        input.valid.set(input.offering);
        if (!input.offering) return false;
        Frame& frame = input.backlog.front();
        input.data.set(data_of(frame, input.beats_sent));
        input.last.set(input.beats_sent + 1 == frame.beats);
        input.dest.set(wiring.dest_of_output[frame.dst]);
        return input.ready.get();
    }

    void note_taken(Input& input, bool discarded) {
        Frame& frame = input.backlog.front();
        Pair& its = pair(frame.src, frame.dst);
        if (input.beats_sent++ == 0) {
            frame.entered = cycle;
            its.under_way.push_back(frame);
        }
        if (!input.dropping) its.inside++;
        if (discarded && !input.dropping) {
            its.inside -= input.beats_sent;
            finish(its.under_way.back(), DROPPED);
            its.under_way.pop_back();
            input.dropping = true;
        }
        its.peak = std::max(its.peak, its.inside);
        input.offering = false;
        last_beat_at = cycle;
        if (input.beats_sent < frame.beats) return;
        input.backlog.pop_front();
        input.beats_sent = 0, input.dropping = false;
    }

    void finish(Frame frame, int64_t left) {
        frame.left = left;
        finished.push_back(frame);
        unfinished--, under_way--;
    }

    void take(size_t dst) {
        Output& output = outputs[dst];
        output.ready.set(happens(ready_chance));
        if (!output.valid.get() || !output.ready.get()) return;
        const int64_t src = uint64_t{output.id.get()} >> wiring.id_shift;
        if (src >= int64_t(inputs.size()) || pair(src, dst).under_way.empty()) return fail("invented a beat", dst);
        Pair& its = pair(src, dst);
        const Frame& frame = its.under_way.front();
        if (output.data.get() != data_of(frame, its.beats_out)) fail("lost, changed or reordered a beat", dst);
        const bool ends = ++its.beats_out == frame.beats;
        if (output.last.bytes && output.last.get() != ends) fail("ended a frame in the wrong place", dst);
        if (wiring.whole_frames && output.open_frame_src >= 0 && output.open_frame_src != src) fail("mixed two frames", dst);
        output.open_frame_src = ends ? -1 : src;
        its.inside--, its.delivered++, last_beat_at = cycle;
        if (!ends) return;
        finish(frame, cycle);
        its.under_way.pop_front();
        its.beats_out = 0;
    }

    void step() {
        std::vector<bool> taken(inputs.size());
        for (size_t src = 0; src < inputs.size(); src++) taken[src] = offer(inputs[src]);
        for (size_t dst = 0; dst < outputs.size(); dst++) take(dst);
        tick();
        const auto* discarded = reinterpret_cast<const unsigned char*>(&top.status_discarded);
        for (size_t src = 0; src < inputs.size(); src++)
            if (taken[src]) note_taken(inputs[src], discarded[src / 8] >> src % 8 & 1);
        stuck_for = under_way && last_beat_at < cycle && ready_chance > 0 ? stuck_for + 1 : 0;
        if (stuck_for > PATIENCE + wiring.period) fault = "no beat has moved since cycle " + std::to_string(last_beat_at);
        cycle++;
    }

    // An empty block that has come to rest only repeats itself, so whole periods can be left out.
    void skip_idle_cycles(int64_t stop) {
        if (under_way || cycle - last_beat_at < wiring.rest) return;
        for (const Input& input : inputs)
            if (!input.backlog.empty()) stop = std::min(stop, input.backlog.front().time);
        cycle += std::max<int64_t>(0, stop - cycle) / wiring.period * wiring.period;
    }

    bool await(const CData& flag) {
        for (int patience = 100; !flag && patience; patience--) step();
        if (!flag && fault.empty()) fault = "the AXI4-Lite port does not answer";
        return flag;
    }
};

}  // namespace

extern "C" {

Bench* gridbar_open(const Wiring* wiring, double valid_chance, double ready_chance, int64_t seed) {
    auto* bench = new Bench;
    Vtop& top = bench->top;
#define X(...) bench->inputs.push_back({__VA_ARGS__});
    INPUTS(X)
#undef X
#define X(...) bench->outputs.push_back({__VA_ARGS__});
    OUTPUTS(X)
    bench->pairs.resize(bench->inputs.size() * bench->outputs.size());
    bench->wiring = *wiring, bench->valid_chance = valid_chance, bench->ready_chance = ready_chance;
    bench->random.seed(seed);
    top.rst = 1;
    bench->tick();
    top.rst = 0;
    bench->tick();  // tready is low for a cycle after reset
    return bench;
}

void gridbar_offer(Bench* bench, const int64_t* rows, int64_t count) {
    for (const int64_t* row = rows; row < rows + 5 * count; row += 5)
        bench->inputs[row[2]].backlog.push_back({row[0], row[1], row[2], row[3], row[4]});
    bench->unfinished += count;
}

// Runs to cycle `stop`, but for at most `most` cycles of work, and with `to_the_end` only while frames are unfinished.
// Fills `state` with the cycle, the frames finished and not yet collected, and the unfinished.
void gridbar_run(Bench* bench, int64_t stop, int64_t most, int64_t to_the_end, int64_t* state) {
    while (most-- && bench->fault.empty() && (!to_the_end || bench->unfinished)) {
        bench->skip_idle_cycles(stop);
        if (bench->cycle >= stop) break;
        bench->step();
    }
    state[0] = bench->cycle, state[1] = bench->finished.size(), state[2] = bench->unfinished;
}

const char* gridbar_fault(Bench* bench) { return bench->fault.c_str(); }

void gridbar_collect(Bench* bench, Frame* frames) {
    std::copy(bench->finished.begin(), bench->finished.end(), frames);
    bench->finished.clear();
}

void gridbar_pairs(Bench* bench, int64_t* rows) {
    for (const Pair& pair : bench->pairs) *rows++ = pair.delivered, *rows++ = pair.peak;
}

#if HAS_CONTROL
int64_t gridbar_read(Bench* bench, int64_t address) {
    Vtop& top = bench->top;
    top.s_axil_araddr = address, top.s_axil_arvalid = top.s_axil_rready = 1;
    bench->await(top.s_axil_arready), bench->step();
    top.s_axil_arvalid = 0;
    bench->await(top.s_axil_rvalid);
    const int64_t word = top.s_axil_rdata;
    bench->step();
    return word;
}

int64_t gridbar_write(Bench* bench, int64_t address, int64_t word) {
    Vtop& top = bench->top;
    top.s_axil_awaddr = address, top.s_axil_wdata = word, top.s_axil_wstrb = 15;
    top.s_axil_awvalid = top.s_axil_wvalid = top.s_axil_bready = 1;
    bench->await(top.s_axil_awready), bench->step();
    top.s_axil_awvalid = top.s_axil_wvalid = 0;
    bench->await(top.s_axil_bvalid);
    const int64_t response = top.s_axil_bresp;
    bench->step();
    return response;
}
#endif

void gridbar_close(Bench* bench) {
    Verilated::threadContextp(&bench->context);
    bench->top.final();
    delete bench;
}
}
