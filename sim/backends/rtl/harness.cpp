// The step loop of the `rtl` back end. It sees only the ports of the Verilated fabric; PORTS(X) is defined above.
#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

double sc_time_stamp() { return 0; }

namespace {

enum Kind { DELIVERED, DROPPED, PASSED };

// Verilator keeps a port as an integer or an array of words: on a little-endian machine, just bytes.
struct Port {
    unsigned char* bytes;
    size_t size;

    void write(const void* value, size_t length) const { std::memcpy(bytes, value, std::min(size, length)); }

    uint32_t word(size_t index) const {
        uint32_t value = 0;
        if (4 * index + 4 <= size) std::memcpy(&value, bytes + 4 * index, 4);
        else if (4 * index < size) std::memcpy(&value, bytes + 4 * index, size - 4 * index);
        return value;
    }

    void read(size_t first_bit, size_t bits, std::vector<uint32_t>& words) const {
        for (size_t done = 0; done < bits; done += 32) {
            const size_t at = first_bit + done;
            const uint64_t pair = word(at / 32) | uint64_t{word(at / 32 + 1)} << 32;
            words.push_back(pair >> at % 32 & (~uint64_t{0} >> (64 - std::min<size_t>(32, bits - done))));
        }
    }
};

// The fields of `Wiring` in fabric.py. Ports are named by their position in PORTS.
struct Wiring {
    int64_t width, header_words, taps, taps_a_bank, outputs, watch;
    int64_t tap_valid, tap_delivered, tap_dropped, first_bank;
    const int64_t* output_tap;
    const int64_t* output_valid;  // its payload is the next port
};

struct Simulation {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    std::vector<Port> ports;
    Wiring wiring;
    std::vector<int64_t> events;  // step, tap and kind of each
    std::vector<uint32_t> payloads;
    std::vector<int64_t> output_of_tap;
    std::vector<uint32_t> leaving;
#if VM_TRACE
    VerilatedVcdC waves;
#endif

    void settle(int clock) {
        top->clk = clock;
        top->eval();
#if VM_TRACE
        waves.dump(context.time());
#endif
        context.timeInc(5000);
    }

    // A delivery is read from the output ports, and everything else from the taps.
    void sample(int64_t step) {
        std::fill(leaving.begin(), leaving.end(), 0);
        for (int64_t output = 0; output < wiring.outputs; output++) {
            const int64_t tap = wiring.output_tap[output];
            leaving[tap / 32] |= uint32_t{*ports[wiring.output_valid[output]].bytes} << tap % 32;
        }
        for (size_t index = 0; index < leaving.size(); index++) {
            const uint32_t dropped = ports[wiring.tap_dropped].word(index);
            const uint32_t valid = wiring.watch ? ports[wiring.tap_valid].word(index) : 0;
            const uint32_t delivered = ports[wiring.tap_delivered].word(index);
            for (uint32_t bits = leaving[index] | dropped | (valid & ~delivered); bits; bits &= bits - 1) {
                const int bit = __builtin_ctz(bits);
                const int64_t tap = 32 * index + bit;
                const Kind kind = dropped >> bit & 1 ? DROPPED : leaving[index] >> bit & 1 ? DELIVERED : PASSED;
                events.insert(events.end(), {step, tap, kind});
                if (kind == DELIVERED) ports[output_of_tap[tap] + 1].read(0, wiring.width, payloads);
                else {
                    const Port& bank = ports[wiring.first_bank + tap / wiring.taps_a_bank];
                    bank.read(tap % wiring.taps_a_bank * wiring.width, wiring.width, payloads);
                }
            }
        }
    }
};

}  // namespace

extern "C" {

Simulation* gridbar_open(const Wiring* wiring, const char* waves) {
    auto* simulation = new Simulation;
    simulation->context.threads(1);
    simulation->context.traceEverOn(VM_TRACE);
    simulation->top = std::make_unique<Vtop>(&simulation->context, "");
#define X(name) simulation->ports.push_back({(unsigned char*)&simulation->top->name, sizeof simulation->top->name});
    PORTS(X)
    simulation->wiring = *wiring;
    simulation->leaving.resize((wiring->taps + 31) / 32);
    simulation->output_of_tap.resize(wiring->taps);
    for (int64_t output = 0; output < wiring->outputs; output++)
        simulation->output_of_tap[wiring->output_tap[output]] = wiring->output_valid[output];
#if VM_TRACE
    simulation->top->trace(&simulation->waves, 99);
    simulation->waves.open(waves);
#endif
    return simulation;
}

void gridbar_write(Simulation* simulation, int64_t port, const void* value, int64_t length) {
    simulation->ports[port].write(value, length);
}

void gridbar_reset(Simulation* simulation) {
    simulation->top->rst = 1;
    simulation->settle(0);
    simulation->settle(1);
    simulation->top->rst = 0;
    simulation->top->step = 1;
}

// Runs every step from `now` up to `stop`.
// `input` is the `valid` port of each packet; its header and payload are the next two. Returns the events' count.
int64_t gridbar_run(Simulation* simulation, int64_t now, int64_t stop, int64_t count,
                    const int64_t* time, const int64_t* input, const uint32_t* header, const uint32_t* payload) {
    const Wiring& wiring = simulation->wiring;
    const int64_t payload_words = (wiring.width + 31) / 32;
    simulation->events.clear();
    simulation->payloads.clear();
    for (int64_t next = 0; now < stop; now++) {
        const int64_t first = next;
        for (; next < count && time[next] == now; next++) {
            *simulation->ports[input[next]].bytes = 1;
            simulation->ports[input[next] + 1].write(header + next * wiring.header_words, 4 * wiring.header_words);
            simulation->ports[input[next] + 2].write(payload + next * payload_words, 4 * payload_words);
        }
        simulation->settle(0);
        simulation->sample(now);
        simulation->settle(1);
        for (int64_t packet = first; packet < next; packet++) *simulation->ports[input[packet]].bytes = 0;
    }
    return simulation->events.size() / 3;
}

void gridbar_events(Simulation* simulation, int64_t* events, uint32_t* payloads) {
    std::copy(simulation->events.begin(), simulation->events.end(), events);
    std::copy(simulation->payloads.begin(), simulation->payloads.end(), payloads);
}

void gridbar_close(Simulation* simulation) {
    Verilated::threadContextp(&simulation->context);
    simulation->top->final();
#if VM_TRACE
    simulation->waves.close();
#endif
    delete simulation;
}
}
