// The model, its random numbers, and the work that is read from standard input.

#pragma once

#include <ql/math/distributions/normaldistribution.hpp>
#include <ql/math/randomnumbers/mt19937uniformrng.hpp>
#include <ql/math/randomnumbers/sobolrsg.hpp>
#include <ql/methods/montecarlo/brownianbridge.hpp>
#include <ql/models/marketmodels/browniangenerators/mtbrowniangenerator.hpp>
#include <ql/models/marketmodels/curvestate.hpp>
#include <ql/models/marketmodels/evolutiondescription.hpp>
#include <ql/models/marketmodels/evolvers/lognormalfwdrateeuler.hpp>
#include <ql/models/marketmodels/evolvers/lognormalfwdratepc.hpp>
#include <ql/models/marketmodels/marketmodel.hpp>

#include <chrono>
#include <cmath>
#include <iostream>
#include <string>

using namespace QuantLib;

// Rates 1 to `rates` - 1, since rate 0 is already fixed. QuantLib's own facade allows only one step
// a period.
struct Model : MarketModel {
    std::vector<Rate> forwards;
    std::vector<Spread> shifts;
    std::vector<Matrix> roots;
    EvolutionDescription description;

    const std::vector<Rate>& initialRates() const override { return forwards; }
    const std::vector<Spread>& displacements() const override { return shifts; }
    const EvolutionDescription& evolution() const override { return description; }
    Size numberOfRates() const override { return forwards.size(); }
    Size numberOfFactors() const override { return roots[0].columns(); }
    Size numberOfSteps() const override { return roots.size(); }
    const Matrix& pseudoRoot(Size step) const override { return roots[step]; }
};

// QuantLib's Sobol points and bridge, with a random digital shift: SobolBrownianGenerator gives one
// fixed sequence, and so no error estimate.
class ShiftedSobolBridge : public BrownianGenerator {
  public:
    ShiftedSobolBridge(Size factors, Size steps, unsigned long seed)
    : factors_(factors), steps_(steps), sobol_(factors * steps, 0, SobolRsg::JoeKuoD7),
      bridge_(steps), point_(factors * steps, 0), levels_(steps),
      increments_(factors, std::vector<Real>(steps)) {
        MersenneTwisterUniformRng random(seed);
        for (Size axis = 0; axis < factors * steps; ++axis)
            shifts_.push_back(random.nextInt32());
    }
    Real nextPath() override {
        // The sequence starts at the origin, which SobolRsg skips and a balanced net needs.
        if (started_) {
            const auto& next = sobol_.nextInt32Sequence();
            point_.assign(next.begin(), next.end());
        }
        started_ = true;
        for (Size factor = 0; factor < factors_; ++factor) {
            for (Size level = 0; level < steps_; ++level) {
                Size axis = level * factors_ + factor;
                Real uniform = ((point_[axis] ^ shifts_[axis]) + 0.5) / 4294967296.0;
                levels_[level] = InverseCumulativeNormal::standard_value(uniform);
            }
            bridge_.transform(levels_.begin(), levels_.end(), increments_[factor].begin());
        }
        step_ = 0;
        return 1.0;
    }
    Real nextStep(std::vector<Real>& shocks) override {
        for (Size factor = 0; factor < factors_; ++factor)
            shocks[factor] = increments_[factor][step_];
        ++step_;
        return 1.0;
    }
    Size numberOfFactors() const override { return factors_; }
    Size numberOfSteps() const override { return steps_; }

  private:
    Size factors_, steps_, step_ = 0;
    bool started_ = false;
    SobolRsg sobol_;
    BrownianBridge bridge_;
    std::vector<std::uint32_t> point_, shifts_;
    std::vector<Real> levels_;
    std::vector<std::vector<Real>> increments_;
};

struct Generators : BrownianGeneratorFactory {
    bool sobol;
    unsigned long seed;
    Generators(bool sobol, unsigned long seed) : sobol(sobol), seed(seed) {}
    ext::shared_ptr<BrownianGenerator> create(Size factors, Size steps) const override {
        if (sobol)
            return ext::make_shared<ShiftedSobolBridge>(factors, steps, seed);
        return ext::make_shared<MTBrownianGenerator>(factors, steps, seed);
    }
};

// A strip of caplets fixing from period `first` on, a payer swaption at the last period, or a
// Bermudan one that can be exercised every `first` periods.
struct Work {
    std::string product;
    Size first, periods, rates, factors, stepsPerPeriod;
    Real accrual, strike, firstForward;
    ext::shared_ptr<Model> model = ext::make_shared<Model>();

    explicit Work(std::istream& in) {
        in >> product >> first >> periods >> rates >> factors >> stepsPerPeriod >> accrual >> strike
            >> firstForward;
        model->forwards.resize(rates - 1);
        model->shifts.assign(rates - 1, 0.0);
        for (Rate& forward : model->forwards)
            in >> forward;
        std::vector<Time> rateTimes, stepTimes;
        for (Size rate = 1; rate <= rates; ++rate)
            rateTimes.push_back(rate * accrual);
        for (Size period = 0; period < periods; ++period) {
            Matrix root(rates - 1, factors);
            for (Real& loading : root)
                in >> loading;
            for (Size step = 1; step <= stepsPerPeriod; ++step) {
                model->roots.push_back(root);
                stepTimes.push_back((period + Real(step) / stepsPerPeriod) * accrual);
            }
        }
        model->description = EvolutionDescription(rateTimes, stepTimes);
    }

    Real value(MarketModelEvolver& evolver) const {
        evolver.startNewPath();
        Real discount = 1.0 / (1.0 + accrual * firstForward), total = 0.0;
        for (Size period = 1; period <= periods; ++period) {
            for (Size step = 0; step < stepsPerPeriod; ++step)
                evolver.advanceStep();
            const CurveState& curve = evolver.currentState();
            if (product == "swaption" && period == periods)
                return discount * curve.coterminalSwapAnnuity(period - 1, period - 1) *
                       std::max(curve.coterminalSwapRate(period - 1) - strike, 0.0);
            Rate fixing = curve.forwardRate(period - 1);
            discount /= 1.0 + accrual * fixing;
            if (product == "cap" && period >= first)
                total += discount * accrual * std::max(fixing - strike, 0.0);
        }
        return total;
    }
};
