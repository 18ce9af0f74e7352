<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic. mFRR capacity in SE4: a block of two hours, and a bid for each of them. -->
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:6">
  <mRID>synthetic-hours</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A24</type>
  <process.processType>A47</process.processType>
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
    <mRID>block</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A47J</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A47J</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <blockBid>A01</blockBid>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T10:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>40</quantity.quantity>
        <price.amount>3.00</price.amount>
      </Point>
      <Point>
        <position>2</position>
        <quantity.quantity>40</quantity.quantity>
        <price.amount>3.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>hourly</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A47J</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A47J</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T10:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>10</quantity.quantity>
        <price.amount>4.00</price.amount>
      </Point>
      <Point>
        <position>2</position>
        <quantity.quantity>15</quantity.quantity>
        <price.amount>4.50</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
</ReserveBid_MarketDocument>
