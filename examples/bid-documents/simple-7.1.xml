<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic. aFRR capacity in DK2: a divisible bid, one with a minimum, and an indivisible one. -->
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:1">
  <mRID>synthetic-simple</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A24</type>
  <process.processType>A51</process.processType>
  <sender_MarketParticipant.mRID codingScheme="A01">11XSYNTHETIC-BSP</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">10XSYNTHETIC-TSO</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A34</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2026-06-09T05:00:00Z</createdDateTime>
  <reserveBid_Period.timeInterval>
    <start>2026-06-09T22:00Z</start>
    <end>2026-06-10T22:00Z</end>
  </reserveBid_Period.timeInterval>
  <domain.mRID codingScheme="A01">10YDK-2--------M</domain.mRID>
  <subject_MarketParticipant.mRID codingScheme="A01">11XSYNTHETIC-BSP</subject_MarketParticipant.mRID>
  <subject_MarketParticipant.marketRole.type>A46</subject_MarketParticipant.marketRole.type>
  <Bid_TimeSeries>
    <mRID>divisible</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measure_Unit.name>MAW</price_Measure_Unit.name>
    <divisible>A01</divisible>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>20</quantity.quantity>
        <price.amount>8.50</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>at-least-10</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measure_Unit.name>MAW</price_Measure_Unit.name>
    <divisible>A01</divisible>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>30</quantity.quantity>
        <minimum_Quantity.quantity>10</minimum_Quantity.quantity>
        <price.amount>7.25</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>indivisible</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measure_Unit.name>MAW</price_Measure_Unit.name>
    <divisible>A02</divisible>
    <flowDirection.direction>A02</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>15</quantity.quantity>
        <price.amount>6.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
</ReserveBid_MarketDocument>
