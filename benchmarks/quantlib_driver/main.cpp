// Prices one product with QuantLib's market-model framework and times it.
//
//   driver euler|predictor-corrector random|sobol-bridge|greeks PATHS REPLICATIONS SEED < work
//
// `work` is whitespace-separated, as benchmarks/quantlib.py writes it. One line is printed for each
// replication: the price, its standard error (for random paths), and the seconds that it took. A
// Bermudan's training comes first, on a line of its own. `greeks` prints one delta for the price.

#include "bermudan.hpp"
#include "greeks.hpp"

#include <optional>

using Clock = std::chrono::steady_clock;

constexpr Size trainingPaths = 32768;

int main(int, char** arguments) {
    const std::string scheme = arguments[1], sampling = arguments[2];
    const Size paths = std::stoul(arguments[3]), replications = std::stoul(arguments[4]);
    const unsigned long seed = std::stoul(arguments[5]);
    const Work work(std::cin);
    const std::vector<Size> measure = moneyMarketMeasure(work.model->evolution());
    const auto evolverOn = [&](const Generators& numbers) -> std::unique_ptr<MarketModelEvolver> {
        if (scheme == "euler")
            return std::make_unique<LogNormalFwdRateEuler>(work.model, numbers, measure);
        return std::make_unique<LogNormalFwdRatePc>(work.model, numbers, measure);
    };
    std::cout.precision(17);
    auto start = Clock::now();
    const auto report = [&](Real value, Real error) {
        const std::chrono::duration<double> seconds = Clock::now() - start;
        std::cout << value << ' ' << error << ' ' << seconds.count() << '\n';
    };
    if (sampling == "greeks") {
        const auto [delta, error] = lastDelta(work, Generators(false, 1 + seed), paths);
        report(delta, error);
        return 0;
    }
    std::optional<Bermudan> bermudan;
    if (work.product == "bermudan") {
        bermudan.emplace(work, *evolverOn(Generators(false, seed * 4096)), trainingPaths);
        report(0, 0);
    }
    for (Size replication = 0; replication < replications; ++replication) {
        const Generators generators(sampling == "sobol-bridge", 1 + seed * 4096 + replication);
        const auto evolver = evolverOn(generators);
        start = Clock::now();
        Real sum = 0.0, squares = 0.0;
        for (Size path = 0; path < paths; ++path) {
            const Real value = bermudan ? bermudan->value(*evolver) : work.value(*evolver);
            sum += value;
            squares += value * value;
        }
        const Real mean = sum / paths;
        report(mean, std::sqrt((squares / paths - mean * mean) / (paths - 1)));
    }
}
